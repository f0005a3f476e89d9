import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Dialog } from "./parts.js";
import type { Question } from "./state.js";

export function QuestionDialog({ question, onClose }: { readonly question: Question; onClose(): void }): VNode {
  const [isTicked, setTicked] = useState(false);
  const agree = (): void => {
    question.onYes(isTicked);
    onClose();
  };
  return (
    <Dialog title={question.title} onClose={onClose}>
      <p>{question.text}</p>
      {question.option && (
        <p>
          <label>
            <input
              type="checkbox"
              checked={isTicked}
              onChange={({ currentTarget }) => setTicked(currentTarget.checked)}
            />{" "}
            {question.option}
          </label>
        </p>
      )}
      <div class="actions">
        <button type="button" onClick={onClose}>
          Cancel
        </button>
        <button type="button" class="primary danger" onClick={agree}>
          {question.verb}
        </button>
      </div>
    </Dialog>
  );
}
