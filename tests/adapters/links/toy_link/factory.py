from types import SimpleNamespace


def bench_end(address, wiring, inbox):
    return SimpleNamespace(url=address.url)
