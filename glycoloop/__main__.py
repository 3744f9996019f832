from glycoloop.cli import main

main()
