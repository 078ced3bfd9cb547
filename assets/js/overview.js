// The Overview's moves that need no server. See dashboard/pages/overview.
(() => {
  const address = () => window.dash_clientside.address;
  const chosen = () => new URLSearchParams(location.search).get("incident");
  const rows = () => [...document.querySelectorAll(".incident-row")];
  const report = () => document.getElementById("report");
  let place = 0; // of the chosen row, which leaves the list when it is resolved

  function mark() {
    rows().forEach((row, index) => {
      row.ariaCurrent = row.dataset.incident === chosen() ? "true" : null;
      if (row.ariaCurrent) place = index;
    });
  }

  function step(by) {
    const listed = rows();
    const at = listed.findIndex((row) => row.dataset.incident === chosen());
    const next = at >= 0 ? at + by : chosen() ? place + Math.min(by, 0) : 0;
    const row = listed[Math.max(0, Math.min(next, listed.length - 1))];
    row?.scrollIntoView({ block: "nearest" });
    row?.click();
  }

  document.addEventListener("click", ({ target }) => {
    if (target.closest("#overview-next")) step(1);
    if (target.closest("#overview-back")) step(-1);
    if (target.closest("#report-open")) report().showModal();
    if (target.closest("#report-close")) report().close();
  });

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.overview = {
    markChosen() {
      mark();
      requestAnimationFrame(mark); // new rows are drawn only after this call
    },

    showIncident() {
      document.querySelector("#incident > .panel-body")?.scrollTo(0, 0);
      return [!chosen(), ""];
    },

    closeReport() {
      report().close();
    },

    // A cell of the heat map stands for one frame in one period.
    openCell(click, figure, { frames, daily }) {
      if (!click) return;
      const [{ x, y }] = click.points;
      const edges = figure.data[0].x;
      const column = edges.findLastIndex((edge) => Date.parse(`${edge}Z`) <= Date.parse(`${x.replace(" ", "T")}${x.length > 10 ? "" : "T00:00"}Z`));
      const last = new Date(Date.parse(`${edges[column + 1]}Z`) - 1).toISOString();
      const [from, to] = daily ? [edges[column], last].map((time) => time.slice(0, 10)) : [edges[column], `${last.slice(0, -1)}999999`];
      address().change({ frame: frames[y], frame_like: null, from, to });
    },

    explorePoint(clicks, figures) {
      const [{ prop_id: cause, value }] = window.dash_clientside.callback_context.triggered;
      if (!cause.endsWith(".clickData") || !value) return;
      const [{ curveNumber, customdata }] = value.points;
      const key = figures[clicks.findIndex((click) => JSON.stringify(click) === JSON.stringify(value))].data[curveNumber].meta;
      const keys = [...key.slice(0, 2).map((name) => ["open", name]), ...[...key, customdata].map((name) => ["point", name])];
      address().go(`/explorer?${new URLSearchParams(keys)}`);
    },
  };
})();
