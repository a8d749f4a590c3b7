"""Add the record of what it trained on to an agent's card, from the recipe that the card has.

    python scripts/record_experience.py agents/mmw_agents/weights/ppo-track-2.json

Run it where the agent was trained, while the files that its recipe names exist. `train` writes the
record itself, so this is for cards from before it did.
"""

import argparse
from pathlib import Path

from mmw_agents._recipes import experience_from_recipe
from mmw_gym.support._files import read_json, staged_file, strict_json

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Add what an agent trained on to its card.")
    parser.add_argument("cards", nargs="+", type=Path, metavar="CARD")
    for path in parser.parse_args().cards:
        card = read_json(path)
        card["training"]["experience"], whole = experience_from_recipe(card)
        if not whole:
            parser.exit(2, f"{path}: a file or class of its recipe is not at hand.\n")
        with staged_file(path) as file:
            file.write_text(strict_json(card) + "\n", encoding="utf-8")
        print(path, card["training"]["experience"]["span"])
