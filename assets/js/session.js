// Dash only logs a refused callback. Show the refusal, and send an ended session to the form.
(() => {
  const send = window.fetch;
  window.fetch = async (...request) => {
    const answer = await send(...request);
    if (answer.status === 401) {
      const next = location.pathname + location.search;
      location.assign(`/sign-in?${new URLSearchParams({ next })}`);
    } else if (answer.status === 403 || answer.status === 503) {
      const sentence = await answer.clone().text();
      window.dash_clientside.set_props("shell-toast", {
        children: {
          namespace: "dash_html_components",
          type: "Div",
          props: { children: sentence, className: "snack error", id: `refusal-${Date.now()}` },
        },
      });
    }
    return answer;
  };
})();
