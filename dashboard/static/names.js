// @ts-check
// Ids in the words that people use. The desk and the phones share them.

/**
 * Without the day or the start that makes an id unique.
 * @param {string} id
 */
export const undated = (id) => id.replace(/@2\d{3}(-\d\d-\d\d|\d{4}(T\d{4})?)(?=$|[/#+])/g, "");

/**
 * The part of a task's id after its flight, such as `load#2+`.
 * @param {string} name
 */
export const workName = (name) =>
  undated(name).replaceAll("_", " ").replace(/\++$/, ", the rest").replace(/#(\d+)(?=,|$)/, ", part $1")
    .replace(/-again\d*(?=,|$)/, ", again").replace(/\/refill-\d+/, " refill");

/** An id of up to so many words is found in a sentence. */
const LONGEST = 8;

/**
 * A sentence of the planner's, with each id in it replaced.
 * @param {string} text
 * @param {(id: string) => string | undefined} nameOf
 */
export function withNames(text, nameOf) {
  const words = text.split(" "), said = [];
  for (let at = 0, count; at < words.length; at += count) {
    let name;
    for (count = Math.min(LONGEST, words.length - at); ; count--) {
      const [, id, marks] = /^(.*?)([,;:.]*)$/s.exec(words.slice(at, at + count).join(" ")) ?? [];
      // An id may be a number, and so may an amount.
      const isAmount = /^\d+$/.test(id) && (words[at - 1] === "by" || /^(min|times|other|passenger)/.test(words[at + 1] ?? ""));
      const found = isAmount ? undefined : nameOf(id);
      name = found && found + marks;
      if (name || count === 1) break;
    }
    said.push(name ?? undated(words[at].replace(/[,;:.]+$/, "")) + (/[,;:.]+$/.exec(words[at])?.[0] ?? ""));
  }
  return said.join(" ");
}
