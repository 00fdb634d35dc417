// Stands in for a kernel on docs/walkthrough.md: it answers each choice with a stored recording.
(() => {
  const state = { ...WALKTHROUGH.start, setting: WALKTHROUGH.setting };
  let onRecording = () => {};
  const model = {
    get: name => (name === "recording" ? WALKTHROUGH.recordings[`${state.way} ${state.s} ${state.rate}`] : state[name]),
    set: (name, value) => { state[name] = value; },
    save_changes: () => onRecording(),
    on: (_event, listener) => { onRecording = listener; },
  };
  showWalkthrough({ model, el: document.getElementById("walkthrough") });
})();
