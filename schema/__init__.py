"""The tables of a catalogue."""
