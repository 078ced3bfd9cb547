// A drag over a chart asks why its series moved then. See dashboard/components/why.py.
(() => {
  const [SECOND, MINUTE, DAY] = [1e3, 6e4, 864e5];
  const DIGITS = { 1: 23, [SECOND]: 19, [MINUTE]: 16, [DAY]: 10 };

  // Plotly's times are readings of the wall clock, with no zone and without trailing zeros.
  const read = (text) => Date.parse(`${text.replace(" ", "T").slice(0, 23)}${"0000-00-00T00:00".slice(text.length)}Z`);

  // The round times that lie inside a dragged range, or else the nearest one.
  function rounded(range, daily) {
    const [first, last] = range.map(read).sort((a, b) => a - b);
    const unit = daily ? DAY : ([MINUTE, SECOND].find((length) => last - first > 5 * length) ?? 1);
    let ends = [Math.ceil(first / unit), Math.floor(last / unit)];
    if (ends[0] > ends[1]) ends = Array(2).fill(Math.round((first + last) / 2 / unit));
    return ends.map((end) => new Date(end * unit).toISOString().slice(0, DIGITS[unit]).replace("T", " "));
  }

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.why = {
    ask(selections, figures) {
      const [{ value: selected }] = window.dash_clientside.callback_context.triggered;
      const place = [selections].flat().findIndex((each) => JSON.stringify(each) === JSON.stringify(selected));
      const layout = [figures].flat()[place]?.layout;
      const axis = Object.keys(selected?.range ?? {}).find((name) => layout?.meta?.[name]);
      if (!axis || layout.selectdirection !== "h") return;
      const { observable, series, daily } = layout.meta[axis];
      const [from, to] = rounded(selected.range[axis], daily);
      window.dash_clientside.address.change({ why: [observable, series], why_from: from, why_to: to });
    },

    // The answer may lie below the chart, out of sight.
    reveal() {
      setTimeout(() => document.querySelector("#why:not([hidden]) > header")?.scrollIntoView({ block: "nearest" }), 50);
    },
  };
})();
