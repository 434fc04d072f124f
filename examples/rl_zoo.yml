# Hyperparameters for RL Zoo's PPO. docs/evaluating.md has the command.
default: &default
  policy: MlpPolicy
  policy_kwargs: "dict(net_arch=[])"
  n_timesteps: 300000
  n_envs: 64
  n_steps: 64
  batch_size: 1024
  n_epochs: 4
  learning_rate: 0.02
  gamma: 1.0
  gae_lambda: 1.0
  ent_coef: 0.02
  env_wrapper:
    # Each copy counts its own steps, so this is half of the training.
    - srp_gym.wrappers.PartialCredit:
        fade_steps: 2344
  callback:
    - srp_gym.sb3.ExactEvalCallback:
        best_model_save_path: logs/exact

SRP-SURFnet-v0: *default
