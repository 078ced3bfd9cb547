// Sends files to the server as they are. Dash's own upload would hold them in memory as base64.
(() => {
  const zoneOf = (event) => event.target.closest?.("#data-drop");

  function say(sentence, isError = false) {
    const props = { children: sentence, className: isError ? "notice error" : "notice" };
    window.dash_clientside.set_props("data-upload-status", props);
  }

  function upload(zone, files) {
    if (!files.length) return;
    const bytes = files.reduce((sum, file) => sum + file.size, 0);
    const limits = zone.dataset;
    if (bytes > +limits.bytes || files.length > +limits.files) return say(limits.refusal, true);
    const form = new FormData();
    files.forEach((file) => form.append("files", file));
    const request = new XMLHttpRequest(); // fetch cannot tell the progress of an upload
    request.upload.onprogress = ({ loaded, total }) => {
      if (zone.isConnected) say(`Uploading… ${Math.floor((100 * loaded) / total)}%`);
    };
    request.onloadend = () => {
      if (!zone.isConnected) return;
      if (request.status === 200) return window.dash_clientside.address.change({ upload: request.responseText });
      const explained = request.getResponseHeader("Content-Type")?.startsWith("text/plain");
      say(explained ? request.responseText : "The upload failed. Choose files, not folders, and try again.", true);
    };
    request.open("POST", "/data/upload");
    request.send(form);
  }

  document.addEventListener("click", (event) => {
    if (!event.target.closest("#data-choose")) return;
    const zone = zoneOf(event);
    const chooser = Object.assign(document.createElement("input"), { type: "file", multiple: true });
    chooser.onchange = () => upload(zone, [...chooser.files]);
    chooser.click();
  });

  for (const kind of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(kind, (event) => {
      const zone = zoneOf(event);
      if (!zone) return;
      event.preventDefault();
      zone.toggleAttribute("data-hovering", kind === "dragover");
      if (kind === "drop") upload(zone, [...event.dataTransfer.files]);
    });
  }
})();
