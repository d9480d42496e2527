"""The cube that a job would make in a new folder, with no value computed or written."""

from g2risk.batch.admission import admit
from g2risk.batch.comparing_stages import Timeline, backtest_stages, explain_stages
from g2risk.batch.past import Past
from g2risk.batch.plan import make_plan
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.cube.folder import Folder
from g2risk.job.job import Job


def outline(job: Job) -> Amendment:
    nowhere = Folder("")
    cube = Amendment(nowhere, None, nowhere, {})
    slots = {date: cube.catalogue.slot(iso(date)) for date in job.dates.tolist()}
    groups = [
        (group, edition.sound_dates.tolist())
        for edition in job.editions
        for group in make_plan(edition).groups
    ]
    if job.looks_back:
        admission = admit(job, None)
        timeline = Timeline(list(slots), admission.fresh)
        past = Past(cube, admission, None)
        for stages in (backtest_stages, explain_stages):
            planned = stages(admission.editions, timeline, past, lambda date, warning: None)
            groups += [(stage.whole_group(), ends) for stage, ends in planned]
    for group, dates in groups:
        placement = cube.place(group)
        for date in dates:
            cube.hold(slots[date], placement)
    return cube
