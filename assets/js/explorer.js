// The Explorer's chart writes what is done to it into the URL.
(() => {
  const address = () => window.dash_clientside.address;

  // A trace names its series in `meta`, and holds each point's exact time in `customdata`.
  function pointOf({ curveNumber, pointNumber }, figure) {
    const trace = figure.data[curveNumber];
    return trace?.meta && [...trace.meta, trace.customdata[pointNumber]];
  }

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.explorer = {
    choosePoint(click, figure) {
      const point = click?.points.length && pointOf(click.points[0], figure);
      if (point) address().change({ point });
    },

    zoom(layout) {
      const zoom = address().draggedRange(layout);
      if (zoom !== undefined) address().change({ zoom });
    },
  };
})();
