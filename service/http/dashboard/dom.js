// Builds the page's elements. Strings only ever become text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** Leaves equal text alone, so that a screen reader does not repeat it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** `tone` is "good", "bad", "busy" or "plain". */
export function setPill(node, text, tone) {
  setText(node, text);
  node.dataset.tone = tone;
}

/** Unlike `disabled`, this lets a button that was just pressed keep the keyboard's focus. */
export function setEnabled(button, enabled) {
  button.setAttribute("aria-disabled", String(!enabled));
}

const isEnabled = (button) => button.getAttribute("aria-disabled") !== "true";

export function onPress(button, action) {
  button.addEventListener("click", () => isEnabled(button) && action());
}

/** A field that does not show is not sent either. */
export function showField(field, shown) {
  field.disabled = !shown;
  field.closest("label").hidden = !shown;
}

/** The form's fields that are filled in, numbers as numbers. The API has defaults for the rest. */
export function filledFields(form) {
  const filled = [...new FormData(form)].filter(([, text]) => text.trim() !== "");
  const field = (name) => form.elements.namedItem(name);
  return Object.fromEntries(filled.map(([name, text]) => [name, valueOf(field(name), text)]));
}

/** A field for one number per UE takes them with commas between. */
function valueOf({ type, dataset }, text) {
  if ("perUe" in dataset) return text.includes(",") ? text.split(",").map(Number) : +text;
  return type === "checkbox" || (type === "number" ? +text : text);
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (isEnabled(form.querySelector("button.primary"))) action(filledFields(form));
  });
}
