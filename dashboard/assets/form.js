// The YAML is the scenario. An entry in the form asks the server for the new text, and any new text
// for its form. Requests go one after another, so that each starts from the text of the last.
{
  const part = (id) => document.getElementById(id);
  const drafts = {};
  let draft = null;
  let setting = null;
  let work = null;
  let queue = Promise.resolve();
  let timer = null;

  const post = async (body) => {
    try {
      const headers = { "Content-Type": "application/json" };
      return await (await fetch("/form", { method: "POST", headers, body: JSON.stringify(body) })).json();
    } catch {
      return null;
    }
  };

  // An entry waits in the draft until it is answered, so that leaving the page cannot lose it.
  const settle = (own, isChanged) => {
    clearTimeout(timer);
    timer = null;
    return (queue = queue.then(async () => {
      let answer;
      do {
        const [entry, sent] = [own.waiting[0], own.now];
        answer = await post({ ...sent, entry, work, start: (isChanged || entry) && own.start });
        if (!answer) break;
        if (own.now !== sent && !entry) return; // its own request follows
        if (own.now.text !== sent.text) continue;
        if (entry) {
          own.waiting.shift();
          own.change({ text: answer.text });
        }
      } while (own.waiting.length);
      if (own === draft && part("form")) draw(answer ?? { form: null, problem: "The form needs the dashboard, which does not answer." });
    }));
  };

  const draw = ({ form, problem }) => {
    showText();
    dash_clientside.set_props("typed", { data: { ...draft.now, work } });
    dash_clientside.set_props("form-problem", { children: problem, hidden: !problem });
    part("form").inert = form === null;
    if (form === null) return;
    const fresh = document.createElement("div");
    fresh.innerHTML = form;
    patch(part("form"), fresh);
    markMistake();
  };

  const showText = () => {
    if (part("yaml").value !== draft.now.text) part("yaml").value = draft.now.text;
    part("undo").disabled = draft.at === 0;
    part("redo").disabled = draft.at === draft.steps.length - 1;
    part("start-again").disabled = JSON.stringify(draft.now) === JSON.stringify(draft.original);
  };

  // In place, so that the focus, half-typed text and open sections stay as they are.
  const patch = (old, fresh) => {
    const nodes = [...fresh.childNodes];
    while (old.childNodes.length > nodes.length) old.lastChild.remove();
    nodes.forEach((node, index) => {
      const own = old.childNodes[index];
      if (!own) return old.append(node);
      if (own.nodeName !== node.nodeName || own.name !== node.name) return own.replaceWith(node);
      if (!node.attributes) return (own.nodeValue = node.nodeValue);
      const value = node.value;
      if (own.nodeName !== "DETAILS") for (const each of node.attributes) own.setAttribute(each.name, each.value);
      patch(own, node);
      if (own.matches("select, input") && draft.typing?.name !== own.name && own.value !== value) own.value = value;
    });
  };

  const enter = (entry) => {
    draft.typing = null;
    if (entry.name.includes("--")) draft.change({ options: { ...draft.now.options, [entry.name]: entry.value } });
    else draft.waiting.push(entry);
    draft.keep();
    settle(draft, true);
  };

  // What goes with a choice is set aside when it is left, and comes back with it.
  const choose = (menu) => {
    const owner = menu.closest(".entry")?.getAttribute("aria-label");
    const key = (value) => `${owner ?? ""} ${menu.name.replace(/\.\d+/g, "")} ${value}`;
    draft.held[key(menu.dataset.was)] = menu.dataset.held;
    enter({ name: menu.name, value: menu.value, held: draft.held[key(menu.value)] });
  };

  const replace = (change) => {
    if (draft.typing) enter(draft.typing);
    queue = queue.then(() => {
      change();
      showText();
    });
    settle(draft, true);
  };

  window.settledText = async () => {
    if (draft.typing) enter(draft.typing);
    else if (timer) settle(draft, true);
    await queue;
    return draft.now.text;
  };
  window.openText = (text) => replace(() => draft.change({ text }));

  const run = async () => {
    await settledText();
    dash_clientside.set_props("to-run", { data: { ...draft.now, work, at: Date.now() } });
  };

  const BUTTONS = {
    run,
    undo: () => replace(() => draft.move(-1)),
    redo: () => replace(() => draft.move(1)),
    "start-again": () => replace(() => draft.change(draft.original)),
    "show-mistake": () => (part("form").querySelector("[aria-invalid]") ?? part("yaml")).focus(),
  };

  document.addEventListener("input", ({ target }) => {
    if (target.id === "yaml") {
      draft.change({ text: target.value }, true);
      clearTimeout(timer);
      timer = setTimeout(settle, 200, draft, true);
    } else if (target.matches("#form input")) {
      draft.typing = { name: target.name, value: target.value };
      draft.keep();
    }
  });
  document.addEventListener("change", ({ target }) => target.matches("#form select") && choose(target));
  for (const kind of ["change", "focusout"]) {
    document.addEventListener(kind, ({ target }) => target.matches("#form input") && draft.typing && enter(draft.typing));
  }
  document.addEventListener("click", ({ target, detail }) => {
    // The second click of a double one would take the row that has moved up.
    if (target.matches("#form button") && !(detail > 1 && target.name.endsWith(".remove"))) enter({ name: target.name, value: "" });
    else if (detail < 2 || target.id !== "run") BUTTONS[target.id]?.();
  });
  document.addEventListener("keydown", (event) => {
    const isUndo = (event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z";
    if (!isUndo || !part("form") || draft.typing || event.target.id === "yaml") return;
    event.preventDefault();
    BUTTONS[event.shiftKey ? "redo" : "undo"]();
  });

  const markMistake = () => {
    const { field, problem } = part("mistake")?.dataset ?? {};
    const fields = [...part("form").querySelectorAll("input, select")];
    const wrong = field && (fields.find((each) => each.name === field) ?? fields.find((each) => each.name.startsWith(`${field}.`)));
    for (const each of fields.filter((each) => each !== wrong && each.hasAttribute("aria-invalid"))) {
      each.removeAttribute("aria-invalid");
      each.removeAttribute("aria-describedby");
    }
    for (const each of part("form").querySelectorAll("[data-problem]")) delete each.dataset.problem;
    if (!wrong) return;
    if (!wrong.hasAttribute("aria-invalid")) for (let at = wrong; (at = at.parentNode.closest("details")); ) at.open = true;
    wrong.setAttribute("aria-invalid", "true");
    wrong.setAttribute("aria-describedby", "mistake");
    (wrong.closest(".row") ?? wrong.closest("label")).dataset.problem = problem;
  };

  const begin = () => {
    const given = JSON.parse((setting = part("form").dataset.setting));
    const isKnown = drafts[given.start]?.original.text === given.original.text && sessionStorage.getItem(`draft ${given.start}`);
    draft = drafts[given.start] = isKnown ? drafts[given.start] : new Draft(given);
    if (work !== given.work) part("form").replaceChildren();
    work = given.work;
    showText();
    if (draft.typing) enter(draft.typing);
    else settle(draft, false);
  };

  new MutationObserver((changes) => {
    if (!part("form") || !part("yaml")) return (setting = null);
    if (part("form").dataset.setting !== setting) begin();
    else if (changes.some(({ target }) => target.closest("#verdict-on-yaml"))) markMistake();
  }).observe(document.documentElement, { childList: true, subtree: true, attributeFilter: ["data-setting", "data-field", "data-problem"] });
}
