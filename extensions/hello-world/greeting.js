export default class GreetingFactory {
  /** Set from <greeting> in the manifest. */
  greeting = "Hello";

  /** With nobody to greet, there is no menu item. */
  prepareContext({ client }) {
    return client?.user !== undefined;
  }

  getActions({ client }) {
    return [{ title: `${this.greeting}, ${client.user}!` }];
  }
}
