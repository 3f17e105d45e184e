"""What holds for all menu entries."""

from collections import Counter

from app.window.features import feature_modules


def test_no_name_shortcut_or_place_is_given_twice():
    commands = [command for module in feature_modules() for command in module.COMMANDS]

    claims = Counter(
        claim
        for command in commands
        for claim in (command.name, command.shortcut, (command.menu, command.order), command.toolbar)
        if claim
    )

    assert [claim for claim, count in claims.items() if count > 1] == []
