const isLoginForm = (form: Element): boolean => form.querySelector(".mortise-login") !== null;

export const Login = {
  /** Sends the login form with no further `before-login`: for a listener that cancelled it, and is now ready. */
  submitLoginForm(): void {
    const form = [...document.forms].find(isLoginForm);
    if (form) HTMLFormElement.prototype.submit.call(form);
  },
};

/** A listener of `before-login` on the form can hold it back, with `preventDefault`. */
export function announceLogin(event: SubmitEvent): void {
  const form = event.target as HTMLFormElement;
  if (isLoginForm(form) && !form.dispatchEvent(new Event("before-login", { bubbles: true, cancelable: true })))
    event.preventDefault();
}
