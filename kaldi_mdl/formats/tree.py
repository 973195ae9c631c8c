"""The `tree` file, and the leaf mapping of a two-level tree."""

from collections.abc import Sequence

from kaldi_mdl import arguments, limits
from kaldi_mdl.formats.experiment import TREE, file_within
from kaldi_mdl.formats.streams import PATH_SECOND, FileName, write_files
from kaldi_mdl.formats.tokens import Reader, Writer, open_reader
from kaldi_mdl.model.stats import PDF_CLASS_KEY
from kaldi_mdl.model.tree import Leaf, Node, Split, Table, Tree, arity


def read_tree(path: FileName) -> Tree:
    """Read a tree, in binary or text.

    Args:
        path: a file, which may be gzipped. A str may also be `-`, `command |` or `file:offset`. An
            experiment folder or a model archive will do too.

    Returns:
        The tree, with its context width and central position.

    Raises:
        KaldiMdlError: if it cannot be read, is damaged, or holds something else.
    """
    with open_reader(file_within(path, TREE), "ContextDependency") as reader:
        width = reader.integer("the context width", 1, limits.MAX_CONTEXT_WIDTH)
        centre = reader.integer("the central position", 0, width - 1)
        if reader.expect("ToPdf", "ToLength") == "ToLength":  # early trees; Kaldi drops it too
            _read_nodes(reader, width)
            reader.expect("ToPdf")
        nodes = _read_nodes(reader, width)
        reader.expect("EndContextDependency")
        return Tree(width, centre, tuple(nodes), reader.source.name)


def _read_nodes(reader: Reader, width: int) -> list[Node]:
    nodes: list[Node] = []
    closers: list[str] = []
    awaited: list[int] = []  # children still to come, for each open node
    while awaited or not nodes:
        node = _read_node(reader, width, may_be_null=closers[-1:] == [")"])
        nodes.append(node)
        if awaited:
            awaited[-1] -= 1
        if isinstance(node, Split | Table):
            opener, closer = _brackets(node)
            reader.expect(opener)
            closers.append(closer)
            awaited.append(arity(node))
            if len(awaited) > limits.MAX_DEPTH:
                raise reader.error(f"the nesting depth is above the limit of {limits.MAX_DEPTH:,}")
        while awaited and not awaited[-1]:
            awaited.pop()
            reader.expect(closers.pop())
    return nodes


def _read_node(reader: Reader, width: int, may_be_null: bool) -> Node:
    kind = reader.expect("CE", "SE", "TE", *["NULL"] * may_be_null)
    if kind == "NULL":
        return None
    if kind == "CE":
        return Leaf(reader.integer("a pdf-id", 0, limits.MAX_PDF))
    key = reader.integer("a key", PDF_CLASS_KEY, width - 1)
    if kind == "SE":
        return Split(key, reader.values_of(key))
    highest = limits.MAX_PDF_CLASS if key == PDF_CLASS_KEY else limits.MAX_PHONE
    return Table(key, reader.integer("the size of a table", 0, highest + 1))


def _brackets(node: Split | Table) -> tuple[str, str]:
    return ("{", "}") if isinstance(node, Split) else ("(", ")")


def write_tree(tree: Tree, path: FileName, binary: bool = True) -> None:
    """Write a tree that Kaldi's programs take as their own.

    Args:
        tree: as `build_tree` or `read_tree` gives it.
        path: a file, which is replaced only once it is whole. A str may also be `-` or `| command`.
        binary: Kaldi's binary mode, or else its text mode.

    Raises:
        KaldiMdlError: if the first argument is of another type, or the file cannot be written.
    """
    write_files((path, encode_tree(arguments.instance("tree", tree, Tree, PATH_SECOND), binary)))


def encode_tree(tree: Tree, binary: bool = True) -> bytes:
    writer = Writer(binary)
    writer.token("ContextDependency")
    writer.integer(tree.context_width, tree.central_position)
    writer.token("ToPdf")
    openings: dict[Split, bytearray] = {}  # a few questions recur all over the tree
    pending: list[str] = []  # a closing bracket, below one blank for each child to come
    for node in tree.nodes:
        if pending:
            pending.pop()
        if node is None:
            writer.token("NULL")
        elif isinstance(node, Leaf):
            writer.token("CE")
            writer.integer(node.pdf)
        elif isinstance(node, Table):
            writer.token("TE")
            writer.integer(node.key)
            writer.integer(node.size, unsigned=True)
            writer.token("(")
            pending += [")"] + [""] * node.size
        else:
            if (opening := openings.get(node)) is not None:
                writer.data += opening
            else:
                start = len(writer.data)
                writer.token("SE")
                writer.integer(node.key)
                writer.integers(node.values)
                writer.token("{")
                openings[node] = writer.data[start:]
            pending += ["}", "", ""]
        while pending and pending[-1]:
            writer.line(pending.pop())
    writer.token("EndContextDependency")
    return bytes(writer.data)


def encode_leaf_mapping(mapping: Sequence[int], binary: bool) -> bytes:
    writer = Writer(binary)
    writer.integers(mapping)
    return bytes(writer.data)
