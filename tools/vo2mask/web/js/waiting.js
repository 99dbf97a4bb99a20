// Small tools for waiting.

/** @param {number} ms */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Runs jobs one at a time, in the order they were given. */
export class Turns {
  #last = Promise.resolve();

  /** @template T @param {() => Promise<T>} job @returns {Promise<T>} */
  take(job) {
    const outcome = this.#last.then(job);
    this.#last = outcome.catch(() => {}); // the caller hears of it through `outcome`
    return outcome;
  }
}

/** Lets one waiter sleep until there is news. */
export class Bell {
  ring = () => {};

  /** @param {number} ms @returns {Promise<boolean>} Whether it rang in time. */
  wait(ms) {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms, false);
      this.ring = () => {
        clearTimeout(timer);
        resolve(true);
      };
    });
  }
}
