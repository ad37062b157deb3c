"""Tables in Markdown, as they stand in the docs."""


def print_header(*titles: str) -> None:
    """Print the titles of the columns."""
    print_row(*titles)
    print('|---' * len(titles) + '|')


def print_row(*cells: object) -> None:
    """Print one row."""
    print('|', ' | '.join(map(str, cells)), '|', flush=True)
