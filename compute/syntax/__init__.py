"""From the text of FORM and Mathematica files to expression trees."""
