"""The live page. Its server only reads the run record, so watching and playing back are one mechanism."""
