from vo2mask.cli import main

main()
