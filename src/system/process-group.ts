import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { existsSync } from "node:fs";

export interface Launched {
  readonly child: ChildProcess;
  /** Kills the child, and whatever it started. */
  kill(): void;
}

/** Debian's and Ubuntu's images have it, the slim ones too. */
const PERL = "/usr/bin/perl";
/** The number of Linux's `prctl`, by processor. */
const PRCTL: Partial<Record<string, number>> = { x64: 157, arm64: 167, riscv64: 167, arm: 172, s390x: 172, ppc64: 171 };

/**
 * A container's first process inherits every orphan, and Node can collect only the processes that it started itself.
 * This program adopts a child's orphans instead (36 is PR_SET_CHILD_SUBREAPER), collects them, and ends as the child did.
 */
const REAPER = `
  delete $ENV{PERL_BADLANG};
  syscall(shift() + 0, 36, 1, 0, 0, 0);
  my $child = fork // exit 126;
  if (!$child) { setpgrp; exec { $ARGV[0] } @ARGV; exit 127 }
  setpgrp $child, $child;
  @SIG{qw(INT TERM USR2)} = ("IGNORE", "IGNORE", sub { kill KILL => -$child });
  my $ended;
  do { $ended = wait } until $ended == $child || $ended < 0;
  my $status = $?;
  kill KILL => -$child;
  1 while waitpid(-$child, 0) > 0;
  @SIG{qw(INT TERM USR2)} = ("DEFAULT") x 3;
  kill $status & 127, $$ if $status & 127;
  exit $status >> 8;
`;

const isFirstProcess = (): boolean => process.pid === 1 && process.platform === "linux";
const canReap = (): boolean => PRCTL[process.arch] !== undefined && existsSync(PERL);

/** Whether the processes that children leave behind will stay as zombies. */
export function leavesZombies(): boolean {
  return isFirstProcess() && !canReap();
}

/** Starts Node as the leader of a process group. */
export function launch(args: readonly string[], given: SpawnOptions): Launched {
  const options = { ...given, detached: process.platform !== "win32" };
  if (isFirstProcess() && canReap()) {
    const env = { ...(given.env ?? process.env), PERL_BADLANG: "0" };
    const child = spawn(PERL, ["-e", REAPER, String(PRCTL[process.arch]), process.execPath, ...args], {
      ...options,
      env,
    });
    return { child, kill: () => void child.kill("SIGUSR2") };
  }
  const child = spawn(process.execPath, args, options);
  return { child, kill: () => void (child.pid && killGroup(child.pid)) };
}

/** A child leads a process group, so that whatever it started goes with it. */
export function killGroup(pid: number): void {
  try {
    process.kill(process.platform === "win32" ? pid : -pid, "SIGKILL");
  } catch {
    // All of it has ended already.
  }
}
