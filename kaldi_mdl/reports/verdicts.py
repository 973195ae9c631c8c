"""The sentences that a report opens with. Each says only what the stage's files show."""

from typing import NamedTuple

from kaldi_mdl.errors import some
from kaldi_mdl.options import line_for_path_sh
from kaldi_mdl.reports.aligner_meta import AlignerTraining
from kaldi_mdl.reports.decodes import Score
from kaldi_mdl.reports.stage import Stage

ENABLE = "kaldi-mdl enable path.sh"
_LIFT_CEILING = line_for_path_sh("--max-leaves=0")
# Without smoothing the best totals lie near 150 frames a Gaussian, and well below that it pays.
_LOW_COUNT = 100
_MANY_FAILED = 0.01  # of the utterances; clean corpora lose a few in a thousand
_MOST_NAMED = 5  # utterances that one sentence can list
HOW_TO_JUDGE = (
    "Decode one test set with a model trained with kaldi-mdl and one trained without, score both "
    "with steps/score_kaldi.sh, and run: kaldi-mdl report WITHOUT WITH page.html"
)


class Summary(NamedTuple):
    findings: list[str]
    next_steps: list[str]


def summarise(stage: Stage) -> Summary:
    if stage.aligner:
        return _for_phoneticians(stage, stage.aligner)
    findings = [_who_trained(stage), _sizes(stage), _speech(stage), _failures(stage)]
    findings += [
        f"On the test in the folder {name}, it makes {word_errors(decode.best)}."
        for name, decode in stage.decodes.items()
    ]
    return Summary(list(filter(None, findings)), [*advice(stage), _to_judge(stage)])


def counted(number: float, one: str, many: str = "") -> str:
    return f"{number:,.0f} {one if round(number) == 1 else many or one + 's'}"


def word_errors(score: Score) -> str:
    partial = ", leaving out utterances that were not decoded" * score.is_partial
    return f"{score.rate:.2f}% word errors in {counted(score.words, 'word')}{partial}"


def _who_trained(stage: Stage) -> str:
    tree = {True: "the tree is kaldi-mdl's", False: "the tree is Kaldi's", None: ""}
    gaussians = {True: "were smoothed", False: "were not smoothed", None: ""}[stage.smoothed]
    if stage.update and stage.update.why_not:
        gaussians += f" ({stage.update.why_not})"
    parts = tree[stage.tree_is_ours], gaussians and f"the Gaussians {gaussians}"
    shown = ", and ".join(filter(None, parts))
    if stage.line_was_active is not None:
        return f"Training {'used' if stage.line_was_active else 'did not use'} kaldi-mdl: {shown}."
    if shown and not stage.has_context:
        return f"These are monophones, with no tree to choose, and {shown}."
    return f"No log shows whether training used kaldi-mdl{f', but {shown}' if shown else ''}."


def _sizes(stage: Stage) -> str:
    built, leaves = stage.provenance, counted(stage.leaves, "leaf", "leaves")
    asked = (
        f"The recipe asked for up to {stage.asked_leaves:,} leaves" if stage.asked_leaves else ""
    )
    if built and built.chosen_leaves and stage.ceiling_binds:
        tree = f"the data chose {built.chosen_leaves:,}, which the ceiling cut to {stage.leaves:,}"
        asked = asked or f"The ceiling was {built.max_leaves:,} leaves"
    elif built:
        chooser = f"the threshold of {built.thresh:g} left" if built.thresh else "the data chose"
        chooser = "Kaldi's rule made" if built.criterion == "ml" else chooser
        tree = f"{chooser} {f'{stage.leaves:,}' if asked else leaves}"
    else:
        tree = f"the tree has {leaves}"
    said = f"{asked}, and {tree}." if asked else f"{tree[0].upper()}{tree[1:]}."
    if stage.gaussians:
        said += f" The model has {counted(stage.gaussians, 'Gaussian')}"
        if stage.asked_gaussians and stage.update and stage.update.chose_gaussians:
            said += f", which the data chose under the recipe's {stage.asked_gaussians:,}"
        elif stage.asked_gaussians:
            said += f", where the recipe asked for about {stage.asked_gaussians:,}"
        said += "."
    return said


def _speech(stage: Stage) -> str:
    if not (for_leaf := stage.frames_for_each(stage.leaves)):
        return ""
    for_gaussian = stage.frames_for_each(stage.gaussians)
    gaussian = f", and a Gaussian {for_gaussian:,.0f}" if for_gaussian else ""
    return f"On average a leaf has {counted(for_leaf, 'frame')}{gaussian}."


def _failures(stage: Stage) -> str:
    if not stage.alignment:
        return "No log shows how many utterances failed to align."
    utterances, failed, names = stage.alignment
    if not failed:
        return f"No utterance failed the last alignment, of {utterances:,}."
    named = f": {some(names, _MOST_NAMED, ', ')}" if names else ""
    return f"{failed:,} of {counted(utterances, 'utterance')} failed the last alignment{named}."


def advice(stage: Stage, is_control: bool = False) -> list[str]:
    """List what the files give a reason to change or check. A control is meant to be stock."""
    steps = []
    if stage.is_unfinished:
        steps.append("There is no final.mdl, so training has not finished. See the newest log.")
    if stage.alignment and stage.alignment.failed > _MANY_FAILED * stage.alignment.utterances:
        steps.append(
            "Over 1% of the utterances failed to align, so training leaves them out. Check their "
            "transcripts, and that the lexicon has their words."
        )
    if is_control:
        return steps
    if stage.update and not stage.update.is_ours and _has_low_counts(stage):
        steps.append(
            f"Gaussians with under {_LOW_COUNT} frames are poorly estimated, and smoothing is "
            f"made for them. Run {ENABLE} and train into another folder."
        )
    elif stage.line_was_active is False:
        steps.append(f"To try kaldi-mdl, run {ENABLE} and train into another folder.")
    if stage.ceiling_binds:
        steps.append(
            "The recipe's number of leaves held the tree back. A larger tree does not always "
            f"recognise better; to try one, add {_LIFT_CEILING} to path.sh."
        )
    return steps


def _has_low_counts(stage: Stage) -> bool:
    frames = stage.frames_for_each(stage.gaussians)
    return frames is not None and frames < _LOW_COUNT


def _to_judge(stage: Stage) -> str:
    limit = "One model's word errors cannot show"
    if not stage.decodes:
        limit = "No word errors were found here, so nothing shows"
    return f"{limit} whether kaldi-mdl helps. {HOW_TO_JUDGE}"


def _for_phoneticians(stage: Stage, training: AlignerTraining) -> Summary:
    seconds = stage.frames * training.frame_seconds if stage.frames else None
    source = "".join(
        f" {word} {counted(number, what)}"
        for word, number, what in (
            ("in", training.utterances, "utterance"), ("by", training.speakers, "speaker")
        )
        if number
    )  # fmt: skip
    findings = ["This is an aligner's model. It does not record how much speech it learnt from."]
    if seconds:
        findings = [f"This aligner's model learnt from {_duration(seconds)} of speech{source}."]
    context = "takes no account of the neighbouring phones"
    if stage.has_context:
        context = "lets a part sound different next to different phones"
    each = f", each learnt from {_duration(seconds / stage.leaves)} on average" if seconds else ""
    findings.append(
        f"It cuts each phone into parts, such as its start, middle and end, and {context}. "
        f"That makes {counted(stage.leaves, 'variant')} in all{each}."
    )
    steps = []
    if stage.gaussians:
        each = f", each learnt from {_duration(seconds / stage.gaussians)}" if seconds else ""
        findings.append(
            f"Their spectra are described by {counted(stage.gaussians, 'template')} "
            f"(Gaussians){each}."
        )
        if _has_low_counts(stage) and not training.chosen:
            steps.append(
                "That is little speech for so many templates. To get a model that suits the "
                "corpus, train with: kaldi-mdl mfa train"
            )
    findings.append(_our_part(training))
    steps.append(
        "To learn which recordings to check, align them, and give the folder of TextGrids to "
        "kaldi-mdl report."
    )
    steps.append(
        "Nothing here shows how good its boundaries are. To measure that, correct some TextGrids "
        "by hand, and give their folder to mfa align as --reference_directory."
    )
    return Summary(findings, steps)


def _our_part(training: AlignerTraining) -> str:
    if not training.chosen:
        return "Nothing in the model says that kaldi-mdl trained it."
    stages = "; ".join(
        f"{one.gaussians:,} of {one.allowed_gaussians:,} in {one.stage}" for one in training.chosen
    )
    return (
        "kaldi-mdl trained it, and chose how many templates the speech could support. Of those "
        f"that the aligner allowed, it took {stages}."
    )


def _duration(seconds: float) -> str:
    if seconds < 1:
        return f"{1000 * seconds:.0f} ms"
    if seconds < 120:
        return f"{seconds:.1f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.1f} hours"
