// Every string becomes a text node or an attribute's value. Nothing in the console parses HTML.

export type Child = Node | string | number | null | undefined | false | readonly Child[];
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

function nodesOf(child: Child): (Node | string)[] {
  if (child === null || child === undefined || child === false) return [];
  if (typeof child !== 'object') return [String(child)];
  return child instanceof Node ? [child] : child.flatMap(nodesOf);
}

function build<E extends Element>(element: E, attributes: Attributes, children: Child): E {
  for (const [name, value] of Object.entries(attributes))
    if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  element.append(...nodesOf(children));
  return element;
}

/** A string in place of the attributes is the class. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes | string = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return build(
    document.createElement(tag),
    typeof attributes === 'string' ? { class: attributes } : attributes,
    children,
  );
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(attributes: Attributes, label: Child, onClick: () => void): HTMLButtonElement {
  const element = h('button', { type: 'button', ...attributes }, label);
  element.addEventListener('click', onClick);
  return element;
}

/** Replaces the children. The keyboard's place is kept if the element that has it comes back with the same key. */
export function fill(parent: HTMLElement, ...children: Child[]): void {
  const next = h('div', {}, children);
  const keyOf = (element: Element | null) => element?.getAttribute('data-key') ?? element?.getAttribute('href');
  const key = parent.contains(document.activeElement) ? keyOf(document.activeElement) : undefined;
  const offsets = [...parent.querySelectorAll('.scroll')].map(({ scrollLeft: left, scrollTop: top }) => ({
    left,
    top,
  }));
  parent.replaceChildren(...next.childNodes);
  for (const [position, area] of parent.querySelectorAll('.scroll').entries()) area.scrollTo(offsets[position]);
  if (!key) return;
  const successor = [...parent.querySelectorAll<HTMLElement>('a, button, summary')].find((one) => keyOf(one) === key);
  (successor ?? byId('main')).focus({ preventScroll: true });
}

export function byId(id: string): HTMLElement {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}
