/** What a manifest's `<about>` says. A point, extension or plug-in inherits what it leaves out from its bundle. */
export interface About {
  readonly name?: string;
  readonly description?: string;
  readonly version?: string;
  readonly copyright?: string;
  readonly contact?: string;
  readonly email?: string;
  readonly url?: string;
  readonly minBaseVersion?: string;
  readonly maxBaseVersion?: string;
  /** Off until an administrator enables it. */
  readonly disabled?: boolean;
  /** The author's word that the actions use no inline script. */
  readonly safeScripts?: boolean;
  /** False if the bundle's resources need inline script. */
  readonly safeResources?: boolean;
}
