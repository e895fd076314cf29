"""The forms of `wassimg batch`, each turned into its pairs or its searches before anything is solved."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from wassimg.batch.fields import by_field
from wassimg.batch.frames import SOURCE, TARGET, FilePair, consecutive_frames, pair_frames
from wassimg.batch.nearest import Query
from wassimg.batch.outcomes import Pair
from wassimg.batch.pairing import (
    FileFilter,
    lone_files,
    none_paired,
    paired_by_folder,
    select_files,
    split_paths,
)
from wassimg.batch.parcels import Packer
from wassimg.batch.series import consecutive_files, images_of
from wassimg.errors import Message
from wassimg.options import CompareOptions
from wassimg.reading.sources import NamedBytes, Source, errors_named, open_source, source_name


class BatchPlan(NamedTuple):
    """It has either pairs or queries."""

    inputs: Iterable[str]  # the files that they come from
    pairs: Sequence[Pair] = ()
    queries: Sequence[Query] = ()
    unpaired: Mapping[Message, Sequence[tuple[str, str]]] = {}  # an error that stands for those of some pairs

    @property
    def size(self) -> int:
        return len(self.pairs) + sum(len(query.targets) for query in self.queries)


class Planner(NamedTuple):
    selection: FileFilter
    options: CompareOptions
    packer: Packer

    def of_paths(self, paths: Sequence[str], pair_by: str | None) -> BatchPlan:
        """With several folders of targets, each is a group."""
        folders, files, unpaired = paired_by_folder(paths, self.selection, pair_by), list[FilePair](), {}
        for folder, pairs in folders:
            files += [(*pair, folder if len(folders) > 1 else None) for pair in pairs]
            if folder is not None and (error := none_paired(paths[0], folder, pairs, pair_by)):
                unpaired[error] = pairs
            elif folder is not None and pair_by is not None:
                unpaired |= {error: [pair] for error, pair in lone_files(paths[0], folder, pairs, pair_by)}
        return BatchPlan(_paths_in(files), pair_frames(files, self.options, self.packer), unpaired=unpaired)

    def of_table(self, table: Source, column: str | None, *, is_search: bool) -> BatchPlan:
        from wassimg.reading.tables.pair_lists import read_groups, read_pairs

        with errors_named(name := source_name(table)), open_source(table) as stream:
            content = NamedBytes(name, stream.read())  # a pipe can be read only once
        pairs = read_pairs(content)
        groups = [None] * len(pairs) if column is None else read_groups(content, column)
        files = [(*pair, group) for pair, group in zip(pairs, groups, strict=True)]
        inputs = chain([table] if isinstance(table, str) else [], _paths_in(files))
        if not is_search:
            return BatchPlan(inputs, pair_frames(files, self.options, self.packer))
        targets = defaultdict(list)
        for source, target, group in files:
            targets[source, group].append(target)
        queries = [self._queries([source], own, group) for (source, group), own in targets.items()]
        return BatchPlan(inputs, queries=list(chain.from_iterable(queries)))

    def of_search(self, paths: Sequence[str]) -> BatchPlan:
        first, rest = split_paths(paths)
        sources, targets = select_files([first], self.selection), select_files(rest, self.selection)
        return BatchPlan(sources + targets, queries=self._queries(sources, targets))

    def of_series(self, paths: Sequence[str]) -> BatchPlan:
        series = select_files(paths, self.selection, as_series=True)
        fields = by_field(series, self.options, self.packer)
        return BatchPlan(
            series, [pair for one in fields for pair in consecutive_files(one, self.options, self.packer)]
        )

    def of_stacks(self, paths: Sequence[str]) -> BatchPlan:
        stacks = select_files(paths, self.selection)
        fields = (one for path in stacks for [one] in by_field([path], self.options, self.packer))
        return BatchPlan(stacks, consecutive_frames(fields, self.options, self.packer))

    def _queries(self, sources: list[str], targets: list[str], group: str | None = None) -> list[Query]:
        """The queries of one field share their list of targets."""
        queries = []
        for files in by_field(sources + targets, self.options, self.packer):
            own, others = (
                [image for file in some for image in images_of(file, side, self.options, self.packer)]
                for side, some in ((SOURCE, files[: len(sources)]), (TARGET, files[len(sources) :]))
            )
            queries += [Query(source, others, group) for source in own]
        return queries


def _paths_in(files: Sequence[FilePair]) -> Iterable[str]:
    return (path for source, target, _ in files for path in (source, target))
