"""`python -m mmw_gym` is the command `mmw-gym`."""

from mmw_gym.cli._app import main

if __name__ == "__main__":
    main()
