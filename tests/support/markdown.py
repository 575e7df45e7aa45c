"""Tables as the manual has them, so that a benchmark's output can replace the one on the page."""


def print_row(*cells):
    print("|" + "|".join(f" {cell} ".replace("-", "−") if cell != "" else " " for cell in cells) + "|", flush=True)


def print_head(*headings):
    print(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
