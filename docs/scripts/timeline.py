"""Draws the timeline of a training with the probe scheme. It is not to scale."""

from drawing import BLUE, GREY, PALE, blank_page, box, label, save

LANES = {"BS": 21.0, "UE 0": 13.0, "UE 1": 7.0}
HEIGHT, TURNAROUND = 4.0, 5.0
FRAME = "#FBE3C8"


class Timeline:
    def __init__(self) -> None:
        self.axes = blank_page(102, 34)
        self.now = self.round_start = 6.5
        for name, y in LANES.items():
            label(self.axes, 5.3, y + HEIGHT / 2, name, ha="right", weight="bold")
            self.axes.plot([6, 101], [y, y], color="#CCCCCC", linewidth=0.8, zorder=0)

    def frame(self, lane: str, name: str, width: float = 5.6) -> None:
        box(self.axes, self.now, LANES[lane], width, HEIGHT, FRAME)
        label(self.axes, self.now + width / 2, LANES[lane] + HEIGHT / 2, name, size=8)
        self.now += width

    def turnaround(self) -> None:
        ends = (self.now, 19.2), (self.now + TURNAROUND, 19.2)
        self.axes.annotate("", *ends, arrowprops={"arrowstyle": "<->", "color": GREY})
        label(self.axes, self.now + TURNAROUND / 2, 17.9, "T", color=GREY)
        self.now += TURNAROUND

    def slots(self, width: float, bs: tuple[int, str], ue: tuple[int, str]) -> None:
        """Each end uses so many beams, with this caption."""
        for lane, (beams, caption) in zip(LANES, (bs, ue, ue)):
            for beam in range(beams):
                step = width / beams
                box(self.axes, self.now + beam * step, LANES[lane], step, HEIGHT, PALE)
            if lane != "UE 0":
                y = LANES[lane] + (HEIGHT + 1.3 if lane == "BS" else -1.5)
                label(self.axes, self.now + width / 2, y, caption, color=BLUE)
        self.now += width

    def answers(self) -> None:
        self.turnaround()
        self.frame("UE 0", "answer")
        self.frame("UE 1", "answer")
        self.turnaround()

    def end_round(self, title: str) -> None:
        xs = [self.round_start + 0.3] * 2 + [self.now - 0.3] * 2
        self.axes.plot(xs, [28.5, 29.5, 29.5, 28.5], color=GREY, linewidth=1)
        label(self.axes, (self.round_start + self.now) / 2, 31.2, title, weight="bold")
        self.round_start = self.now


def draw() -> None:
    line = Timeline()
    line.frame("BS", "header")
    line.turnaround()
    line.slots(8, (1, "wide beam"), (8, "own probes"))
    line.turnaround()
    line.end_round("The UEs search")
    line.frame("BS", "header")
    line.slots(8, (8, "its probes"), (1, "best beam"))
    line.answers()
    line.end_round("The BS searches")
    line.frame("BS", "header")
    line.slots(3, (2, "final beams"), (1, "best beam"))
    line.answers()
    line.end_round("Each final pair is checked")
    line.frame("BS", "closing")
    for x, fill, text in (8, FRAME, "a frame"), (22, PALE, "a beam, held for one or more slots"):
        box(line.axes, x, 1, 2.5, 2, fill)
        label(line.axes, x + 3.3, 2, text, ha="left")
    label(line.axes, 53, 2, "T: a turnaround, in which a host reacts. Not to scale.", ha="left")
    save(line.axes.figure, "timeline")


if __name__ == "__main__":
    draw()
