// The tests and athletes on this phone, in IndexedDB.

/**
 * A test has one part, and one more for each time the mask restarted during it.
 * @typedef {object} Part
 * @property {string} id
 * @property {string} testId The id of the test's first part.
 * @property {import("./packets.js").Info} info Its `test` is 0 if the mask keeps no log.
 * @property {number | null} started Unix time in ms of `info.timestamp_ms`.
 * @property {number} added Unix time in ms.
 * @property {number} seconds
 * @property {number | null} best The mask's highest VO2 in mL/min, if the page heard it.
 * @property {[number, number][]} [curve] The mask's time and its live VO2, as the page heard them.
 * @property {number} [flags] Every warning that came with those.
 * @property {object} [result] The mask's own, of a guided test.
 * @property {boolean} open Still running, as far as the page knows.
 * @property {Uint8Array | null} log
 * @property {string[]} flaws What is wrong with the log, in words.
 */

/**
 * @typedef {object} Athlete
 * @property {string} id
 * @property {string} name
 * @property {number} mass_kg
 * @property {number} age As it was at `ageGiven`.
 * @property {number} ageGiven Unix time in ms.
 * @property {string | null} sex
 */

/**
 * What the coach and the report have added to a test. It is stored apart from the parts, which a
 * running test keeps rewriting.
 * @typedef {object} Label
 * @property {string} id The test's.
 * @property {string} [athleteId]
 * @property {import("./athletes.js").Wearer} [wearer] In place of what the mask was set to.
 * @property {Record<string, string>} [options] For the analysis, as they were typed.
 * @property {import("./finding.js").Finding} [finding] The latest report's.
 */

/** @typedef {Label & {parts: Part[], athlete?: Athlete}} Test */

// A new version appends a step. Released steps never change, and none may drop a test.
const UPGRADES = [
  (database) => {
    database.createObjectStore("parts", { keyPath: "id" });
    database.createObjectStore("heard", { autoIncrement: true }).createIndex("part", "part");
  },
  (database) => {
    database.createObjectStore("labels", { keyPath: "id" });
    database.createObjectStore("athletes", { keyPath: "id" });
  },
];
const STORES = ["parts", "heard", "labels", "athletes"];

let opening = null;

const outcome = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function open() {
  const request = indexedDB.open("vo2mask", UPGRADES.length);
  request.onupgradeneeded = ({ oldVersion }) =>
    UPGRADES.slice(oldVersion).forEach((upgrade) => upgrade(request.result));
  const database = await outcome(request);
  database.onversionchange = database.onclose = () => {
    database.close();
    opening = null;
  };
  return database;
}

/** Resolves only once the changes are on disk. */
async function transact(mode, work) {
  try {
    const transaction = (await (opening ??= open())).transaction(STORES, mode, { durability: "strict" });
    const committed = new Promise((resolve, reject) => {
      transaction.oncomplete = resolve;
      transaction.onabort = () => reject(transaction.error);
    });
    const stores = Object.fromEntries(STORES.map((name) => [name, transaction.objectStore(name)]));
    return (await Promise.all([(async () => work(stores))(), committed]))[0];
  } catch (error) {
    opening = null;
    const remedy = error?.name === "VersionError" ? "Reload the page to update it" : "Free some space, or leave private browsing";
    throw new Error(`This phone's storage failed (${error?.name}). ${remedy}. The mask keeps its own copy.`);
  }
}

/** @param {string} id @returns {Promise<Part | undefined>} */
export const findPart = (id) => transact("readonly", ({ parts }) => outcome(parts.get(id)));

const all = (name) => transact("readonly", (stores) => outcome(stores[name].getAll()));

/** @returns {Promise<Part[]>} Oldest first. */
export async function allParts() {
  const found = await all("parts");
  return found.sort((a, b) => (a.started ?? a.added) - (b.started ?? b.added));
}

/** @returns {Promise<Test[]>} Newest first. */
export async function allTests() {
  const [parts, labels, athletes] = await Promise.all([allParts(), all("labels"), all("athletes")]);
  return [...new Set(parts.map((part) => part.testId))].reverse().map((id) => {
    const label = labels.find((each) => each.id === id);
    const athlete = athletes.find((each) => each.id === label?.athleteId);
    return { ...label, id, athlete, parts: parts.filter((part) => part.testId === id) };
  });
}

async function forget(heard, id) {
  for (const key of await outcome(heard.index("part").getAllKeys(id))) heard.delete(key);
}

/**
 * A sound log is the whole truth of a test, so it replaces what the phone heard.
 * @param {Part} part @param {import("./packets.js").Sample[]} samples Newly heard.
 */
export function savePart(part, samples = []) {
  return transact("readwrite", async ({ parts, heard }) => {
    parts.put(part);
    if (part.log && !part.flaws.length) await forget(heard, part.id);
    else if (samples.length) heard.add({ part: part.id, samples });
  });
}

/** @param {Part} part @returns {Promise<import("./packets.js").Sample[]>} */
export async function heardSamples(part) {
  const batches = await transact("readonly", ({ heard }) => outcome(heard.index("part").getAll(part.id)));
  return batches.flatMap((batch) => batch.samples);
}

/** @param {Test} test */
export function deleteTest(test) {
  return transact("readwrite", async ({ parts, heard, labels }) => {
    labels.delete(test.id);
    for (const { id } of test.parts) {
      parts.delete(id);
      await forget(heard, id);
    }
  });
}

/** @param {string} id The test's. @param {Partial<Label>} changes */
export function relabel(id, changes) {
  return transact("readwrite", async ({ labels }) => labels.put({ ...(await outcome(labels.get(id))), ...changes, id }));
}

/** @returns {Promise<Athlete[]>} By name. */
export const allAthletes = async () => (await all("athletes")).sort((a, b) => a.name.localeCompare(b.name));

/** @param {Athlete} athlete */
export const saveAthlete = (athlete) => transact("readwrite", ({ athletes }) => athletes.put(athlete));

/** The name is stored nowhere else. The athlete's tests stay. @param {Athlete} athlete */
export const deleteAthlete = ({ id }) => transact("readwrite", ({ athletes }) => athletes.delete(id));
