"""Working the PSG view as a user does."""

from contextlib import contextmanager


def view(page):
    """Start and end of the traces on the screen, once they are those of the place that the bar names."""
    script = """() => {
        const root = document.getElementById("psg");
        return root.dataset.drawn && root.ariaBusy === "false" && root.dataset.drawn.split(" ").map(Number);
    }"""
    return tuple(page.wait_for_function(script).json_value()[:2])


def after(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    return view(page)


def part(page, name):
    return page.locator(f'#psg [data-part="{name}"]')


def point(page, time_s, name="lanes", span=None):
    """Where a time lies on a canvas, a little above its middle."""
    box = part(page, name).bounding_box()
    (from_s, to_s) = span or view(page)
    left = page.evaluate(
        "parseFloat(getComputedStyle(document.getElementById('psg')).getPropertyValue('--labels'))"
    )
    x = box["x"] + left + (time_s - from_s) / (to_s - from_s) * (box["width"] - left - 6)
    return x, box["y"] + 0.3 * box["height"]


def drag(page, from_s, to_s, **where):
    first = point(page, from_s, **where)
    last = point(page, to_s, **where)
    page.mouse.move(*first)
    page.mouse.down()
    page.mouse.move(*last, steps=4)
    page.mouse.up()


@contextmanager
def slow(page, route):
    """A route's requests wait until the block ends. Gives a condition: that one is waiting."""
    held = []
    holding = True
    page.route(f"**/api/psg/{route}?*", lambda each: held.append(each) if holding else each.continue_())
    yield lambda: page.title() is not None and held  # Playwright hears of requests only during a call.
    holding = False
    for each in held:
        each.continue_()
