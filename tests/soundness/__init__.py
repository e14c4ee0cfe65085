"""Random definitions whose truth is known without mellincat, and a judge of its answers."""
