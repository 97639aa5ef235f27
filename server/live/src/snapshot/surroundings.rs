//! What a session lends to its snapshots, so that another thread can open the same documents.

use std::sync::Arc;

use xqlens_engine::Inputs;
use xqlens_store::Settings;

use crate::{Config, TreeCache};

pub struct Surroundings {
    pub config: Arc<Config>,
    pub cache: TreeCache,
    pub settings: Settings,
    pub inputs: Arc<Inputs>,
}
