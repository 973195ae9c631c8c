"""All the stages of an experiment in one table, or those of two experiments side by side."""

from collections.abc import Sequence
from typing import NamedTuple

from kaldi_mdl.errors import some
from kaldi_mdl.reports.decodes import Decode, Score
from kaldi_mdl.reports.differences import BETTER, TIE, Difference, difference_by_sentence
from kaldi_mdl.reports.stage import Stage
from kaldi_mdl.reports.verdicts import HOW_TO_JUDGE, Summary, advice, counted, word_errors

_UNKNOWN = "\N{EN DASH}"
_HEADINGS = (
    "Tree by", "Leaves asked", "Leaves", "Gaussians asked", "Gaussians", "Smoothed",
    "Frames a leaf", "Frames a Gaussian", "Failed to align",
)  # fmt: skip


class Side(NamedTuple):
    """An experiment, as the user named it."""

    name: str
    stages: Sequence[Stage]


class Overview(NamedTuple):
    title: str
    summary: Summary
    headings: list[str]
    labels: int  # how many columns name the row
    groups: list[list[list[str]]]  # the rows of each stage: one for each side that has it
    has_stars: bool


def overview(sides: Sequence[Side]) -> Overview:
    groups = _matched(sides)
    tests = sorted({name for side in sides for stage in side.stages for name in stage.decodes})
    labels = ["Stage", "Experiment"][: len(sides)]
    rows = [
        [
            [stage.name, side.name][: len(sides)] + _cells(stage, tests)
            for side, stage in zip(sides, group, strict=True)
            if stage
        ]
        for group in groups
    ]
    judged = _side_by_side(sides, groups) if sides[1:] else _best_stages(sides[0], tests)
    findings = [*judged.findings, *map(_where_active, sides)]
    summary = Summary(findings, [*_advice(sides), *judged.next_steps])
    headings = [*labels, *_HEADINGS, *(f"Word errors, {name}" for name in tests)]
    decodes = (one for side in sides for stage in side.stages for one in stage.decodes.values())
    title, has_stars = " and ".join(s.name for s in sides), any(d.best.is_untuned for d in decodes)
    return Overview(title, summary, headings, len(labels), rows, has_stars)


def _matched(sides: Sequence[Side]) -> list[list[Stage | None]]:
    """Pair the sides' stages by name, and two lone ones whatever their names."""
    if all(len(side.stages) == 1 for side in sides):
        return [[side.stages[0] for side in sides]]
    named = [{stage.name: stage for stage in side.stages} for side in sides]
    names = dict.fromkeys(name for stages in named for name in stages)
    return [[stages.get(name) for stages in named] for name in names]


def _cells(stage: Stage, tests: list[str]) -> list[str]:
    def number(value: float | None) -> str:
        return _UNKNOWN if value is None else f"{value:,.0f}"

    aligned, scores = stage.alignment, {name: one.best for name, one in stage.decodes.items()}
    return [
        {True: "kaldi-mdl", False: "Kaldi", None: _UNKNOWN}[stage.tree_is_ours],
        *map(number, (stage.asked_leaves, stage.leaves, stage.asked_gaussians, stage.gaussians)),
        {True: "yes", False: "no", None: _UNKNOWN}[stage.smoothed],
        *(number(stage.frames_for_each(parts)) for parts in (stage.leaves, stage.gaussians)),
        f"{aligned.failed:,} of {aligned.utterances:,}" if aligned else _UNKNOWN,
        *(_rate(scores[name]) if name in scores else _UNKNOWN for name in tests),
    ]


def _rate(score: Score) -> str:
    return f"{score.rate:.2f}%{'*' * score.is_untuned}{' (partial)' * score.is_partial}"


def _where_active(side: Side) -> str:
    active, idle = (
        [stage.name for stage in side.stages if stage.line_was_active is state]
        for state in (True, False)
    )
    if not active and not idle:
        return f"In {side.name}, no log shows whether training used kaldi-mdl."
    if not side.stages[1:]:
        return f"In {side.name}, kaldi-mdl was {'used' if active else 'not used'}."
    parts = [
        f"{words} in {some(names, separator=', ')}"
        for words, names in (("used", active), ("not used", idle))
        if names
    ]
    return f"In {side.name}, kaldi-mdl was {', and '.join(parts)}."


def _advice(sides: Sequence[Side]) -> list[str]:
    """List each piece of advice once, with its stages. A control is not told to enable us."""
    has_line = any(stage.line_was_active for side in sides for stage in side.stages)
    stages_for: dict[str, list[str]] = {}
    for side in sides:
        for stage in side.stages:
            is_control = has_line and not stage.line_was_active
            for step in advice(stage, is_control):
                where = f"{stage.name} of {side.name}" if sides[1:] else stage.name
                stages_for.setdefault(step, []).append(where)
    return [f"For {some(names, separator=', ')}: {step}" for step, names in stages_for.items()]


def _best_stages(side: Side, tests: list[str]) -> Summary:
    findings = []
    for name in tests:
        decoded = [(one.decodes[name].best, one) for one in side.stages if name in one.decodes]
        score, stage = min(decoded, key=lambda pair: pair[0].rate)
        only = f"only {stage.name} has a score" if not decoded[1:] else f"{stage.name} is lowest"
        findings.append(f"On the test in the folder {name}, {only}: {word_errors(score)}.")
    nothing = "No word errors were found, so nothing here shows whether kaldi-mdl helps."
    return Summary(findings or [nothing], [HOW_TO_JUDGE])


def _side_by_side(sides: Sequence[Side], groups: list[list[Stage | None]]) -> Summary:
    findings, unjudged, tied = [], False, False
    for first, second in groups:
        if not (first and second):
            continue
        for test in sorted(first.decodes.keys() & second.decodes.keys()):
            pair = first.decodes[test], second.decodes[test]
            where = f"{second.name}/{test}" if first.name == second.name else test
            gap = _difference(*pair)
            findings.append(f"On the test in the folder {where}, {_judgement(sides, *pair, gap)}")
            unjudged |= gap is None
            if gap and gap.verdict(higher_is_better=False) == TIE:
                findings[-1] += f" {_undecided(gap)} {_sizes(sides, first, second)}"
                tied = True
    if not findings:
        return Summary(
            ["No stage has word errors in both, so nothing here shows which is better."],
            [
                "Decode one test set in both, into folders of the same name, and score with "
                "steps/score_kaldi.sh."
            ],
        )
    cure = "For a verdict, score the same utterances in both with steps/score_kaldi.sh."
    more = "To settle a tie, decode more sentences: four times as many halve the interval."
    return Summary(findings, [cure] * unjudged + [more] * tied)


def _undecided(gap: Difference) -> str:
    if gap.low is None or gap.high is None:
        return "The test is too small to decide."
    if gap.low == gap.high:
        return "They make as many errors in every utterance."
    return (
        "The test is too small to decide, since it shows only differences of over "
        f"{(gap.high - gap.low) / 2:.1f} points."
    )


def _sizes(sides: Sequence[Side], first: Stage, second: Stage) -> str:
    """Say how two systems differ in size, where their errors do not tell them apart."""
    one, other = (
        counted(stage.leaves, "leaf", "leaves")
        + (f" and {counted(stage.gaussians, 'Gaussian')}" if stage.gaussians else "")
        for stage in (first, second)
    )
    if one == other:
        return f"Both have {one}."
    return f"They differ in size: {sides[1].name} has {other}, and {sides[0].name} has {one}."


def _difference(first: Decode, second: Decode) -> Difference | None:
    """Compare word errors, in points. None unless both were scored alike, on the same speech."""
    said = [
        {name: score.words for name, score in decode.by_utterance.items()}
        for decode in (first, second)
    ]
    if len(said[0]) < 2 or said[0] != said[1] or first.best.is_untuned != second.best.is_untuned:
        return None
    own, other = (
        [100 * one.by_utterance[name].errors for name in said[0]] for one in (second, first)
    )
    sentences = [first.said.get(name, name) for name in said[0]]
    return difference_by_sentence(own, other, list(said[0].values()), sentences)


def _judgement(sides: Sequence[Side], first: Decode, second: Decode, gap: Difference | None) -> str:
    one, other = (side.name for side in sides)
    rates = f"{second.best.rate:.2f}% against {first.best.rate:.2f}%"
    if gap is None:
        reason = "Without each utterance's errors, that gap may or may not be chance"
        if first.best.is_untuned != second.best.is_untuned:
            reason = "Only one of them had its weights chosen on the test set"
        elif first.best.words != second.best.words or (first.by_utterance and second.by_utterance):
            reason = "They were not scored on the same words"
        return f"{other} has word errors of {rates} for {one}. {reason}, so there is no verdict."
    figures = (
        f"{rates} in {counted(first.best.words, 'word')}, a difference of {gap.change:+.2f} points "
        f"(95% interval {gap.interval(2)})"
    )
    if (verdict := gap.verdict(higher_is_better=False)) == TIE:
        return f"{other} ties with {one}: {figures}."
    direction = "fewer" if verdict == BETTER else "more"
    return f"{other} makes {direction} word errors than {one}: {figures}."
