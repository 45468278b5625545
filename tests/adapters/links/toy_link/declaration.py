from adapters.links.protocols import LinkProtocol, PathScheme

PROTOCOL = LinkProtocol("Toy", {"toy": PathScheme("name the model")}, other_names="plaything")
