// What a page keeps in the browser between visits. It is in IndexedDB, since an uploaded file is too large for
// localStorage. Each home folder has its own entries, because one port may serve several in turn.

/**
 * @param {IDBRequest} request
 * @returns {Promise<any>}
 */
const finished = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** @param {IDBTransactionMode} mode */
async function store(mode) {
  const opening = indexedDB.open("seasonpool");
  opening.onupgradeneeded = () => opening.result.createObjectStore("kept");
  /** @type {IDBDatabase} */
  const database = await finished(opening);
  return database.transaction("kept", mode).objectStore("kept");
}

/** @param {string} name */
const keyOf = (name) => `${document.body.dataset.home} ${name}`;

/**
 * Return what was kept under this name, or undefined.
 * @param {string} name
 */
export const recall = async (name) => finished((await store("readonly")).get(keyOf(name)));

/**
 * @param {string} name
 * @param {unknown} value
 */
export const keep = async (name, value) => finished((await store("readwrite")).put(value, keyOf(name)));
