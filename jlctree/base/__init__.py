"""What every other package leans on: errors, printing, compiling, threads and files."""
