from ffreduce.cli import main

main()
