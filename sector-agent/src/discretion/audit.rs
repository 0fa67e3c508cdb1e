//! The owner's record of each question and answer: a line of JSON for each, in protobuf's own mapping.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use counterplan_model::InputError;
use counterplan_model::formats::output::{PRIVATE, make_folder, unwritable};
use counterplan_proto::{DESCRIPTORS, Message};
use counterplan_shared::clock;
use counterplan_shared::protocol::{AgentMessage, CentreMessage, agent_message, centre_message};
use prost_reflect::{DescriptorPool, DynamicMessage, SerializeOptions};

const FORMAT: u32 = 1;

pub struct Audit {
    path: PathBuf,
    file: File,
    contract: DescriptorPool,
}

impl Audit {
    /// It goes on after what the file has.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let open = || {
            path.parent().map_or(Ok(()), |folder| make_folder(folder, PRIVATE))?;
            File::options().create(true).read(true).append(true).mode(PRIVATE).open(path)
        };
        let file = open().map_err(|error| unwritable(path, &error))?;
        let mut first_line = String::new();
        if path.is_file() {
            let _ = BufReader::new(&file).take(1 << 10).read_line(&mut first_line);
        }
        if file.metadata().is_ok_and(|file| file.len() > 0) && !first_line.starts_with("{\"format\":") {
            return Err(InputError::new(path, "this exists already, and is no audit log")
                .hint("choose another file for --audit"));
        }
        let contract = DescriptorPool::decode(DESCRIPTORS).expect("the descriptors are compiled in");
        Ok(Self { path: path.to_owned(), file, contract })
    }

    pub(super) fn question(&mut self, body: centre_message::Body) -> Result<(), InputError> {
        self.write("question", "CentreMessage", &CentreMessage { body: Some(body) })
    }

    pub(super) fn answer(&mut self, body: agent_message::Body) -> Result<(), InputError> {
        self.write("answer", "AgentMessage", &AgentMessage { body: Some(body) })
    }

    /// A failed write leaves no half of a line.
    fn write(&mut self, key: &str, kind: &str, message: &impl Message) -> Result<(), InputError> {
        let kind = self.contract.get_message_by_name(&format!("counterplan.v1.{kind}")).expect("the contract has it");
        let message = DynamicMessage::decode(kind, &message.encode_to_vec()[..]).expect("it is of this contract");
        let mut line = format!(r#"{{"format":{FORMAT},"time":"{}","{key}":"#, clock::now()).into_bytes();
        let options = SerializeOptions::new().use_proto_field_name(true);
        let mut write = || -> io::Result<()> {
            message.serialize_with_options(&mut serde_json::Serializer::new(&mut line), &options)?;
            line.extend(b"}\n");
            let end = self.file.metadata()?.len();
            self.file.write_all(&line).inspect_err(|_| drop(self.file.set_len(end)))
        };
        write().map_err(|error| unwritable(&self.path, &error))
    }
}
