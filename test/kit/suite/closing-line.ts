import type { Reporter, TestModule } from 'vitest/node';

/** Ends a run's output with `N passed, N failed`, without color, for programs that read the last line. */
export class ClosingLine implements Reporter {
  #counts = { passed: 0, failed: 0, skipped: 0 };

  onInit(): void {
    // Teardown, and the report of a run that can't start, both print after the reporters have finished.
    process.once('exit', (code) => {
      const { passed, failed, skipped } = this.#counts;
      const failures = code === 0 ? failed : Math.max(1, failed);
      process.stdout.write(
        `${passed} passed, ${failures} failed${skipped > 0 ? `, ${skipped} skipped` : ''}\n`,
      );
    });
  }

  /** A file that can't load, a suite whose hook fails and an unhandled error each count as one failure. */
  onTestRunEnd(files: readonly TestModule[], unhandled: readonly unknown[]): void {
    const states = files.flatMap(({ children }) =>
      [...children.allTests()].map((test) => test.result().state),
    );
    const suites = files.flatMap((file) => [file, ...file.children.allSuites()]);
    const broken = suites.filter((suite) => suite.errors().length > 0);
    const count = (wanted: string) => states.filter((state) => state === wanted).length;
    this.#counts = {
      passed: count('passed'),
      // A test is left pending when its worker dies.
      failed: count('failed') + count('pending') + broken.length + unhandled.length,
      skipped: count('skipped'),
    };
  }
}
