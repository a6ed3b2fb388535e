"""Using the report's page with a mouse, and reading what it shows."""

import time

LEFT, RIGHT, CHART = "explorer.scatters[0]", "explorer.scatters[1]", "explorer.chart"


def until(page, expression):
    """Playwright's own wait would need `eval`, which the page forbids."""
    deadline = time.monotonic() + 240
    while not (value := page.evaluate(expression)):
        assert time.monotonic() < deadline, f"gave up waiting for {expression}"
        page.wait_for_timeout(50)
    return value


def pixel(page, plot, x, y):
    """Where these values lie in the window, once the plot has been scrolled into it."""
    return page.evaluate(
        f"""async ([x, y]) => {{
            const {{ place, view }} = {plot}.canvas;
            place.scrollIntoView({{ block: "center" }});
            await view.ready;
            await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
            const {{ left, top }} = view.el.getBoundingClientRect();
            return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)];
        }}""",
        [float(x), float(y)],
    )


def drag(page, plot, start, end):
    start, end = pixel(page, plot, *start), pixel(page, plot, *end)
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    page.mouse.up()


def drawn(page, plot, layer, field):
    return page.evaluate(f"[...{plot}.canvas.layers[{layer!r}].source.data[{field!r}]]")


def column(page, name):
    """The cells of the table's page under this heading."""
    place = page.locator("#table th").all_text_contents().index(name) + 1
    return page.locator(f"#table td:nth-child({place})").all_text_contents()


def rows_passing(page):
    words = page.text_content("#rows")
    return 0 if words.startswith("No sample") else int(words.split()[-1].replace(",", ""))
