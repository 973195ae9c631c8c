"""questions.qst, as compile-questions writes it, and the plain questions.int."""

from collections.abc import Iterable

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.phones import PhoneTable, phone_ids, phone_table
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName, write_files
from kaldi_mdl.formats.text import read_lines
from kaldi_mdl.formats.tokens import BINARY_MARK, Reader, Writer, check_kind, kind_of
from kaldi_mdl.model.questions import KeyQuestions, Questions
from kaldi_mdl.model.stats import PDF_CLASS_KEY


def read_questions(path: FileName, *, phones: FileName | PhoneTable | None = None) -> Questions:
    """Read compiled questions, or plain ones: a set of phones a line.

    Args:
        path: a file, which may be gzipped. A str may also be `-`, `command |` or `file:offset`.
        phones: phones.txt, or a mapping from name to id, for a file that has names.

    Returns:
        Questions for `build_tree`.

    Raises:
        KaldiMdlError: if it cannot be read, is damaged, or holds something else.
    """
    table = phone_table(phones)
    with open_source(path) as source:
        check_kind(source, "compiled questions")
        if kind_of(source) or source.peek(2) == BINARY_MARK or b"<Key>" in source.peek(256):
            return _read_compiled(Reader(source, "<Questions>"))
        lines = [(line, words) for line in read_lines(source) if (words := line.words(table))]
    if not lines:
        raise KaldiMdlError(f"{source.name}: is empty; see the log of cluster-phones")
    return Questions.from_phone_sets(phone_ids(lines, table, source.name), source.name)


def _read_compiled(reader: Reader) -> Questions:
    by_key, named = {}, 0
    while reader.expect("<Key>", "</Questions>") == "<Key>":
        key = reader.integer("a key", PDF_CLASS_KEY, limits.MAX_CONTEXT_WIDTH - 1)
        reader.expect("<QuestionsForKey>")
        size = reader.integer("the number of questions", 0, limits.MAX_QUESTIONS)
        sets = []
        for _ in range(size):
            sets.append(tuple(sorted(set(reader.values_of(key)))))
            if (named := named + len(sets[-1])) > limits.MAX_QUESTION_VALUES:
                raise reader.error(
                    f"the questions name over {limits.MAX_QUESTION_VALUES:,} phones in all",
                    "use fewer questions",
                )
        reader.expect("<RefineClustersOptions>")
        iterations, top_n = reader.integer("the refinement count"), reader.integer("top-n")
        reader.expect("</RefineClustersOptions>")
        reader.expect("</QuestionsForKey>")
        by_key[key] = KeyQuestions(tuple(sets), iterations, top_n)
    return Questions(by_key, source=reader.source.name)


def write_questions(
    questions: Questions | Iterable[Iterable[int]], path: FileName, binary: bool = True
) -> None:
    """Write compiled questions; plain phone sets are written as questions.int.

    Args:
        questions: a `Questions`, or lists of phone ids.
        path: a file, which is replaced only once it is whole. A str may also be `-` or `| command`.
        binary: for compiled ones, Kaldi's binary mode, or else its text mode.

    Raises:
        KaldiMdlError: if the first argument is of another type, or the file cannot be written.
    """
    questions = Questions.of(questions)
    if questions.phone_sets:
        text = "".join(" ".join(map(str, phones)) + "\n" for phones in questions.phone_sets)
        write_files((path, text.encode()))
        return
    writer = Writer(binary)
    writer.token("<Questions>")
    for key, asked in sorted(questions.by_key.items()):
        writer.token("<Key>")
        writer.integer(key)
        writer.token("<QuestionsForKey>")
        writer.integer(len(asked.sets))
        for values in asked.sets:
            writer.integers(values)
        writer.token("<RefineClustersOptions>")
        writer.integer(asked.refine_iters, asked.refine_top_n)
        writer.token("</RefineClustersOptions>", "</QuestionsForKey>")
    writer.token("</Questions>")
    write_files((path, bytes(writer.data)))
