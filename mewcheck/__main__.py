from mewcheck.cli.main import main

main()
