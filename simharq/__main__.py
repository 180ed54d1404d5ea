from simharq.cli import main

main()
