"""Turn a generation script for pySecDec into input files, by running it against a stand-in."""
