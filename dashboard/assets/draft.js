// A draft with its history. This tab's own outlives a reload; the server keeps the latest of any tab.
class Draft {
  static MOST_STEPS = 100;

  constructor({ start, original, kept }) {
    Object.assign(this, { start, original, waiting: [], typing: null, held: {}, changedAt: 0 });
    this.steps = JSON.stringify(kept) === JSON.stringify(original) ? [original] : [original, kept];
    this.at = this.steps.length - 1;
    const own = JSON.parse(sessionStorage.getItem(`draft ${start}`));
    if (own?.original.text === original.text) Object.assign(this, own);
  }

  get now() {
    return this.steps[this.at];
  }

  // Keys that follow each other quickly are one step.
  change(changes, isTyped = false) {
    const next = { ...this.now, ...changes };
    if (JSON.stringify(next) !== JSON.stringify(this.now)) {
      const goesOn = isTyped && Date.now() - this.changedAt < 1500;
      this.steps = [...this.steps.slice(0, this.at + (goesOn ? 0 : 1)), next].slice(-Draft.MOST_STEPS);
      this.at = this.steps.length - 1;
      this.changedAt = isTyped ? Date.now() : 0;
    }
    this.keep();
  }

  move(by) {
    this.at = Math.max(0, Math.min(this.at + by, this.steps.length - 1));
    this.changedAt = 0;
    this.keep();
  }

  keep() {
    try {
      sessionStorage.setItem(`draft ${this.start}`, JSON.stringify(this));
    } catch {
      sessionStorage.removeItem(`draft ${this.start}`); // it is full, and the server's copy is newer
    }
  }
}
