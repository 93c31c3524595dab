"""What leaves Gridledger as a file: PDF reports, workbooks, CSV and archives."""
