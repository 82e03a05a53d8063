// The Export menu. A file is asked for after every edit that is under way, so it has them all.

import { ask } from "./song.js";

/** @import { Editor } from "./editor.js" */

/**
 * @param {HTMLElement} menu
 * @param {Editor} editor
 */
export function listenToExports(menu, editor) {
  for (const link of menu.querySelectorAll("a")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      editor.request(() => download(link.href));
    });
  }
  document.addEventListener("click", ({ target }) => {
    if (target !== menu.firstElementChild) menu.removeAttribute("open");
  });
}

/** @param {string} address */
async function download(address) {
  const response = await ask(address);
  const name = response.headers.get("Content-Disposition")?.split("''")[1] ?? "";
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: decodeURIComponent(name) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
