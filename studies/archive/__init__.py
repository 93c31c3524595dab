"""One run as one file of open formats, for another installation or another decade."""
