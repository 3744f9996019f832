// The YAML is the scenario. An entry in the form asks the server for the new text, and any new text
// for its form. Requests go one after another, so that each starts from the text of the last.
{
  const text = () => dash_component_api.getLayout("yaml")?.props.value ?? "";
  let queue = Promise.resolve();
  let waiting = 0;
  let drawn = null;

  const ask = (entry) => {
    waiting += 1;
    queue = queue.then(async () => {
      const form = await mounted("form");
      const sent = text();
      const needless = !form || (!entry && form.firstChild && sent === drawn);
      const answer = needless ? null : await post({ text: sent, entry });
      waiting -= 1;
      if (!answer || !form.isConnected) return;
      // Whatever was typed into the YAML meanwhile is newer, and its own request follows.
      if (answer.text !== sent && text() === sent) dash_clientside.set_props("yaml", { value: answer.text });
      dash_clientside.set_props("form-problem", { children: answer.problem, hidden: !answer.problem });
      form.inert = answer.form === null;
      drawn = null;
      if (answer.form === null || waiting) return;
      drawn = answer.text;
      const fresh = document.createElement("div");
      fresh.innerHTML = answer.form;
      patch(form, fresh);
    });
  };

  const post = async (body) => {
    try {
      const headers = { "Content-Type": "application/json" };
      return await (await fetch("/form", { method: "POST", headers, body: JSON.stringify(body) })).json();
    } catch {
      return { text: body.text, form: null, problem: "The dashboard does not answer." };
    }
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
      if (own.matches("select, input:not(:focus)")) own.value = value;
    });
  };

  const enter = ({ target }) => ask({ name: target.name, value: target.value });
  document.addEventListener("change", (event) => event.target.closest("#form") && enter(event));
  document.addEventListener("click", (event) => event.target.matches("#form button") && enter(event));

  window.drawForm = () => ask(null);
  window.settledText = async () => {
    while (waiting) await queue;
    return text();
  };
}
